version: 1
notebook: revenue.ipynb
parameters: {tonnes_file: tonnes.txt, share: 5e-1}
grid:
  price: {from: 12, to: 18, count: 2}
inputs: [tonnes.txt]
labels: {value: revenue (US$)}
time_limit: 60
