"""Training, evaluation, sweeps, studies and benchmarks, and the jobs that run them."""
