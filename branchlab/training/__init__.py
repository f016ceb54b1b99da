"""Trainers, diagnosis, DAgger, fine-tuning and model selection."""
