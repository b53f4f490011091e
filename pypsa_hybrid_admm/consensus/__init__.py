"""The two consensus methods and their kernels. Knows neither PyPSA nor linopy."""
