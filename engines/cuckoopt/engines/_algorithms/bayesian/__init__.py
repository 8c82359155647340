"""Bayesian optimisation, with which `auto` begins where a quadratic model would not fit."""
