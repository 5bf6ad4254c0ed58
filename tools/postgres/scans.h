#pragma once

#include "tools/postgres/steering.h"

/// Sets the rows of all tables. `built` is the one relation that has paths already, and they are made anew.
void steer_scans(struct Steering* steering, RelOptInfo* built);

/// After a relation's paths are made: brings those that look rows up in line with its rows.
void steer_lookups(struct Steering* steering, RelOptInfo* rel);
