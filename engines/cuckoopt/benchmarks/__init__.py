"""Benchmark problems, and campaigns that compare algorithms on them."""

from cuckoopt.benchmarks._problem import ConstrainedProblem, DynamicProblem, Problem
from cuckoopt.benchmarks._suites import problem, suites

__all__ = ["ConstrainedProblem", "DynamicProblem", "Problem", "problem", "suites"]
