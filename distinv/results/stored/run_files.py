"""The names of the files that any command may write in a run's folder, besides its figures."""

# MLflow gets a copy of these.
ARTIFACTS = (
    *("config.yaml", "summary.json", "report.html"),
    *("posterior.csv", "result.nc", "predicted.las", "derived.csv", "failed.csv"),
    *("sensitivity.csv", "sensitivity.nc", "priors.csv"),
    *("table.csv", "optimization_results.yaml"),
    *("proxy.safetensors", "network.safetensors", "faults.safetensors"),
    *("section.nc", "section.csv", "section.las", "surfaces.csv", "ahead.nc", "history.csv"),
)
# A run refuses a folder in which it could overwrite any of these.
WRITTEN = (
    *ARTIFACTS,
    *("run.json", "trials.json", "samples.nc", "history.nc"),
    *("checkpoint.npz", "checkpoint.previous.npz", "checkpoint.pt"),
)
