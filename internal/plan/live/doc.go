// Package live decides what to read next. Every decision is a pure function
// of the plan, the state, a reply and Box's clock: Plan.Next gives the
// requests, and Plan.Apply turns a reply into events and the state after them.
//
// Most of it follows from three facts. A live stream holds 14 days. An expired
// position gets no error, only an empty page. History (admin_logs) holds a
// year, but its positions are no good on the live stream.
//
// Plan.Phase names the phase of a state, and each phase has a file. The
// watermark is the time up to which everything has been delivered.
//
//	From          To       When, and why                                       See
//
//	not begun     live     start_at is the end, or a time that the live        begin
//	                       stream holds: there is nothing older to fetch.
//	not begun     history  start_at is over 13 days back, or the plan is for   begin,
//	                       admin_logs, which never leaves this phase.          turnToHistory
//	live, replay  history  The watermark is over 13 days old, as after a long  turnToHistory
//	                       outage. The live stream may have dropped unread
//	                       events, so history is read up to 12 days ago.
//	history       replay   The last window is read. The live stream has to be  History.Take
//	                       entered at its start, and is passed over up to the
//	                       last event that history gave.
//	live, replay  replay   The watermark of a user stream is over 13 days      restartUserStream
//	not begun              old. It has no history, so what it may have
//	                       dropped is reported as lost. A read that is still
//	                       catching up goes on, if Box holds its position.
//	live, replay  replay   Box rejects the position.                           Refused
//	live, replay  replay   A position over 13 days old gets an empty page,     doubt
//	                       which may mean quiet or may mean expired.
//	replay        live     An event is newer than the replay's first page, or  endReplay
//	                       an empty page stays where it is: nothing that was
//	                       delivered lies ahead.
//
// Each turn to history or replay is a repair. To find events that Box stored
// late, it goes back to the floor, the date from which the seen ids hold every
// delivered event (floor.go). This package does not know which of those were
// delivered: the seen ids remove them. A read from a stream's oldest event
// begins over 13 days back, so Grace gives it a day to catch up.
//
// The audit (audit.go) is a second reader beside all phases. It reads each hour
// again through a Window, as a repair does, and the same ids remove the rest.
package live
