"""Derivative-free SQP: a run fits a model of each constraint, and steps on the models."""
