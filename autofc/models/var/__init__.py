"""Series modelled together: vector autoregression and error correction.

After the appendix of Renshaw and Haberman (2003), "Lee-Carter mortality forecasting incorporating
bivariate time series". Values are arrays of period × series.
"""
