"""The one engine behind sweeps, figures and studies: work in chunks, workers, and a checkpoint."""
