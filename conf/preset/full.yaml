# @package _global_
# The sizes that the shipped models were trained at are the schemas' defaults.
