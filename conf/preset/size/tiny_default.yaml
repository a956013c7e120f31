scenes: 24
belief: {trees: 6, depth: 6, min_leaf: 3}
error: {trees: 4, depth: 5, min_leaf: 3}
outings: 16
albums: 3
shape: {trees: 6, depth: 6, min_leaf: 3}
step: {trees: 4, depth: 4, min_leaf: 3}
link: {trees: 6, depth: 5, min_leaf: 2}
rings: 3
pair: {trees: 6, depth: 5, min_leaf: 2}
captures: 3
# So few captures teach nothing, and a judge that does not split leaves the first map standing.
judge: {trees: 6, depth: 4, min_leaf: 16}
