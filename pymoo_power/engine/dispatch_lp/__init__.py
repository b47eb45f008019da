"""The linear programme that dispatches a whole horizon under a fixed commitment."""
