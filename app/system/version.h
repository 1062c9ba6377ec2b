// The versions of rculmc and of its libraries.
#pragma once

#include <jansson.h>

// The versions of rculmc and of its libraries, as a new object of strings.
json_t *versions_json(void);

void print_versions(void);
