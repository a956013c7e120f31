# @package _global_
# Trains quickly, to try the machinery. The model is poor. See also size/.
validation_scenes: 4
