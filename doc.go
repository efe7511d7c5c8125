// Package boxreceiver reads Box's Events API and turns each event into a log record. Every event that Box still holds, and that
// the config does not filter out, reaches the pipeline, whatever fails in between. Box serves as the queue: the receiver stores a
// stream position only once the pipeline has accepted everything before it.
package boxreceiver
