"""What every folder may use: options, errors and diagnoses, their wording, and safe writing."""
