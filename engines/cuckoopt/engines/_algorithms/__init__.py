"""The algorithms. One that takes several files has a folder, with the algorithm in `engine.py`.

auto/            the default: which method runs when, coordinate search, noise handling
cmaes/, trust_region/, jso.py
                 methods that `auto` combines, and that are engines too
bayesian/        Bayesian optimisation with a Gaussian process, for `auto`
cuckoo/          cuckoo search and its published variants
baselines/       plain differential evolution and particle swarm optimisation
dynamic/         algorithms for objectives that change

The methods of `auto` work in `unit_cube.py` and share the best point through `incumbent.py`.
CMA-ES and the tracker meet bounds with `bound_transform.py`.
"""
