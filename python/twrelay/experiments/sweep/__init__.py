"""Monte Carlo MSE and BER against SNR, on this machine's cores or on a Dask cluster."""
