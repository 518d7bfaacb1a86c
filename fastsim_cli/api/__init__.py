"""The library's entry points for whole jobs. `fastsim_cli` exports them."""
