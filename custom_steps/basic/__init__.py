"""The steps that a Gibbs sampler needs. Each class opens with the equation that it serves.

Read the papers' three first, each with the kernels that it calls:

1. ``banded_hessian``: a log volatility that is in the mean too (Cross, Hou and Poon 2018).
2. ``impact_rows``: a free impact matrix B0, a row at a time (Davidson, Hou and Koop 2025).
3. ``ffbs``: which block a variable is in, by forward filtering and backward sampling (Chib 1996).

``coefficients``, ``covariances``, ``mixture_volatility``, ``ar1_parameters`` and ``horseshoe``
complete the papers' sweep. The others serve further parts, and a user's own terms.
"""
