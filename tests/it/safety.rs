//! Flights that put the safety rules to the test.
