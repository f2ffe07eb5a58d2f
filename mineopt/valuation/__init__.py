"""Values and policies: exact, closed-form and simulated."""
