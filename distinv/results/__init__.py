"""Result files, checkpoints, figures, reports and MLflow."""
