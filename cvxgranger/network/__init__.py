"""From data and a question to the model that suits them."""
