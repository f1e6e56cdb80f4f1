# The paper's three encounters under its four weightings of cost, stability and flexibility.
# The column "best" of summary.csv holds the picks: 9, 1, 9 and 16 for five aircraft.
scenarios: [paper-3, paper-5, paper-7]
grid:
  weights: [[1, 1, 1], [3, 1, 1], [1, 3, 1], [1, 1, 3]]
