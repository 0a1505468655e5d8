"""The Laplace-domain solution for layered ground (Hemker and Maas, 1987).

With s the transformed drawdown of the conducting nodes, T their transmissivities and p the Laplace variable,

    T·∇²s = A(p)·s.

`vertical` builds A, the storage and leakage. `modes` splits the system into modes that each obey ∇²s = λ²s. `radial`
solves that round a well, `wells` finds the flows that the wells' conditions ask for, and `inversion` returns to time.
"""
