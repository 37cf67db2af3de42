// The formulas behind the estimates. Each returns a fraction of the rows that are not NULL.
// analyze_profile.h explains the terms.
#pragma once

#include "base/key.h"
#include "base/memory.h"
#include "pg/stats/analyze_profile.h"
#include "tree/set.h"

namespace ist::pg {

// The fewest members that a set is guessed at. PostgreSQL guesses as many for any array.
inline constexpr double kGuessedMembers = 10;
// For a set that each row of a join or of an outer query brings. A join of two is then hashed.
inline constexpr double kGuessedMembersForEachRow = 100;

// A column of sets against a known value.
double share_with_member(const Profile& column, Key member);
double share_overlapping(const Profile& column, const Set& set);
double share_containing(const Profile& column, const Set& set);
double share_contained_by(const Profile& column, const Set& set);

// A column of sets against an unknown integer, which has `distinct` possible values. Other
// conditions pick a share of the column's rows.
double share_with_unknown_member(const Profile& column, double distinct, double picked);

// Pairs of rows from two columns of sets.
double share_of_pairs_overlapping(const Profile& a, const Profile& b);
double share_of_pairs_containing(const Profile& superset, const Profile& subset);

// The standard statistics of a column of integers.
struct IntegerProfile {
  Vector<Key> common;
  Vector<double> frequencies;
  Vector<Key> histogram;  // the bounds of its buckets, for all other values; may be empty
  double distinct = 1;
};

// The rows whose integer is in the set.
double share_among(const IntegerProfile& column, const Set& set);

}  // namespace ist::pg
