"""Pictures drawn by matplotlib. `cdwu.plot` is their public face.

`front`, `parallel`, `cap` and `convergence` hold the public functions, and `inputs` reads their
arguments. `draw_trade_off` and `draw_parallel` draw what the package `pictures` describes.
`figures` puts whole figures together for the command.
"""
