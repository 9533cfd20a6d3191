// Package standing keeps standing orders: indexes that let any order of a row's columns, signals and age cost its page.
//
// The invariant is that every row is listed no lower than it can stand at any time up to the order's horizon, unless it
// cannot rise above the list's floor. That is possible because, between its own events, a row's inputs move in known
// ways: its age rises, and its decays and window counts fall. Evaluating the sort keys on those spans gives the best
// [Place] that the row can have. A reader walks the list from the top, scores rows in full, and stops once no place
// that is left can beat its page. So the result is exact, and nothing is cached.
//
// Writes do not touch a standing order. They only note their rows in a [Trail], and the next reader places those rows
// again. Keeping each order in step at each event would make ten orders cost a signal ten times the work, even while
// no one reads them.
//
// An order is derived state: built in the background for a formula that keeps being asked, renewed before its horizon,
// dropped when unused, and never stored. Everything here is safe for concurrent use, but for the writer's [Trail].
package standing
