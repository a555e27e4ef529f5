// SPDX-License-Identifier: GPL-2.0-only
#include "clock.h"

static struct event *event_at(struct list_head *link)
{
	return container_of(link, struct event, link);
}

void clock_init(struct clock *clock)
{
	clock->now = 0;
	INIT_LIST_HEAD(&clock->events);
}

/* An event that is waiting is moved. Those for one time run in the order in which they were set. */
void clock_set(struct clock *clock, struct event *event, u64 at, event_fn run)
{
	struct list_head *before = &clock->events;

	if (event->run)
		list_del(&event->link);
	event->at = max(at, clock->now);
	event->run = run;
	while (before->next != &clock->events && event_at(before->next)->at <= event->at)
		before = before->next;
	list_add(&event->link, before);
}

/* Runs the next event. There must be one. */
void clock_tick(struct clock *clock)
{
	struct event *event = event_at(clock->events.next);
	event_fn run = event->run;

	assert(!list_empty(&clock->events));
	list_del(&event->link);
	event->run = NULL;
	clock->now = event->at;
	run(event);
}

void clock_run_until(struct clock *clock, u64 end)
{
	while (!list_empty(&clock->events) && event_at(clock->events.next)->at <= end)
		clock_tick(clock);
	clock->now = max(clock->now, end);
}
