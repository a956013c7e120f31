scenes: 12
rotation_scenes: 8
translation: {trees: 3, depth: 6, features_tried: 200}
rotation: {trees: 3, depth: 4}
