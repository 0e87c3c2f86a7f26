"""Faulty solvers and false claims, model-written without sight of vicheck's cases or generator."""
