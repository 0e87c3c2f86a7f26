"""Common methods outside the four papers. Each file here is imported, and so registered.

J is the resolvent with step β, which is the projection unless there is an ℓ1 term. Unless a method
says otherwise, F is monotone with the Lipschitz constant L, and a solution exists.
"""
