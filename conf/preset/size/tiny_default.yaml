scenes: 24
belief: {trees: 6, depth: 6, min_leaf: 3}
error: {trees: 4, depth: 5, min_leaf: 3}
