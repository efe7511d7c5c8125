// Package boxreceiver reads Box's Events API and turns each event into a log
// record. Every event that Box still holds reaches the pipeline, whatever
// fails in between: Box is the queue, and a position is stored only once the
// pipeline has accepted everything before it.
package boxreceiver
