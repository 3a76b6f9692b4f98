"""The least effort that meets a target."""
