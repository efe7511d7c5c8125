// Package live is the plan of the receiver's main stream: it decides what to read next. Every decision is a pure function
// of the settings (Stream), the State, a reply and Box's time. Stream.Next returns the requests to send, and Stream.Apply
// turns a reply into events to deliver and the state to store afterwards.
//
// Most of the design follows from three facts. The live stream holds 14 days of events. Box answers an expired position
// with an empty page, not an error. Box's history (admin_logs) holds a year, but its positions do not work on the live
// stream. What happens when a position has expired is in expiry.go.
//
// Stream.Phase names the phase that a state is in. The watermark is the time up to which every event has been delivered.
// A replay reads the live stream from its start, and skips the events that were already delivered.
//
//	From          To       When, and why                                              See
//
//	not begun     live     start_at is the end, the beginning, or a time that the     begin
//	                       live stream still holds.
//	not begun     history  start_at is over 13 days ago, or stream_type is            begin, turnToHistory
//	                       admin_logs, which never leaves this phase.
//	live, replay  history  The watermark is over 13 days old, as after a long         expired, turnToHistory
//	                       outage. The live stream may have dropped unread events,
//	                       so history is read up to 12 days ago.
//	history       replay   The last window of history has been read. The live         takeHistoryPage
//	                       stream can only be entered at its start, so its events
//	                       are skipped up to the last one that history returned.
//	not begun,    replay   The watermark of a user stream is over 13 days old. A      restartUserStream
//	live, replay           user stream has no history, so the dates that it may
//	                       have dropped are reported as lost. A read that is still
//	                       catching up continues, if Box still holds its position.
//	live, replay  replay   Box refuses the position with HTTP 400.                    Stream.ApplyRefusal
//	live, replay  replay   A position over 13 days old gets an empty page, which      replaySuspectPosition
//	                       may mean a quiet stream or an expired position.
//	replay        live     An event is newer than the start of the replay, or an      endReplay
//	                       empty page leaves the position unchanged. Either shows
//	                       that no already delivered events lie ahead.
//
// Reading a gap again after the position has expired or was refused is a repair (repair.go). To find events that Box
// stored late, a repair goes back to the dedupe horizon: the date from which the stored ids include every delivered event.
// This package does not know which events were delivered. The poller removes the duplicates, by their ids. A read from
// the stream's oldest event begins over 13 days ago, so CatchUp gives that read a day before it counts as expired.
//
// The audit (audit.go) runs beside all phases. It reads each hour again from history, and delivers the events that the
// stream missed.
package live
