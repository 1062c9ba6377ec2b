// Places a cohort's rows in its model, and gives that a sensor for all that the prediction reads.
#pragma once

#include "models/problem/group.h"

PetscErrorCode sensors_place(Group *group, Cohort *cohort);
