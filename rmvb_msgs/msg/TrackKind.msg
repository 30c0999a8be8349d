# The kind (class) of a tracked object.

# The Track's id.
uint64 id

# The likeliest kind's name, such as "pedestrian" or "car". "unknown" until there is evidence.
string kind

# Probability that the object is of that kind, from 0 to 1. 0 while the kind is unknown.
float64 probability
