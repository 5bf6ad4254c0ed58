#pragma once

#include "tools/postgres/steering.h"

/// Puts the query's tables, their conditions and their equalities into the exchange. False if there is nothing to ask.
bool make_request(struct Steering* steering);

/// Notes which conditions and columns the warehouse has read.
void take_answer(struct Steering* steering);
