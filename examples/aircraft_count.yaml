# How the recommended separation changes with the number of aircraft that meet at one point,
# under equal weights and for a pilot who values flexibility.
scenarios: [circle-2, circle-3, circle-4, circle-5, circle-6, circle-7, circle-8]
grid:
  weights: [[1, 1, 1], [1, 1, 3]]
