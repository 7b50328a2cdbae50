"""The files of deploy/ on real Slurm, PostgreSQL and Compose, all on loopback."""
