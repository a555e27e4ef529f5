/* SPDX-License-Identifier: GPL-2.0-only */
/* The kernel's list, and its red-black tree on top of libbsd's. */
#include <bsd/sys/tree.h>

struct list_head {
	struct list_head *next, *prev;
};

static inline void INIT_LIST_HEAD(struct list_head *list)
{
	*list = (struct list_head) { list, list };
}

static inline bool list_empty(const struct list_head *list)
{
	return list->next == list;
}

static inline void list_add(struct list_head *item, struct list_head *after)
{
	*item = (struct list_head) { after->next, after };
	item->next->prev = item;
	after->next = item;
}

static inline void list_del(struct list_head *item)
{
	item->prev->next = item->next;
	item->next->prev = item->prev;
}

#define list_add_tail(item, list)	list_add(item, (list)->prev)
#define list_del_init(item)		(list_del(item), INIT_LIST_HEAD(item))
#define list_move(item, list)		(list_del(item), list_add(item, list))
#define list_move_tail(item, list)	(list_del(item), list_add_tail(item, list))
#define list_first_entry(list, type, member)	container_of((list)->next, type, member)
#define list_last_entry(list, type, member)	container_of((list)->prev, type, member)
#define list_for_each_entry_safe(item, following, list, member)				\
	for ((item) = list_first_entry(list, typeof(*(item)), member);			\
	     &(item)->member != (list) &&						\
	     ((following) = list_first_entry(&(item)->member, typeof(*(item)), member));	\
	     (item) = (following))

struct rb_node {
	RB_ENTRY(rb_node) links;
};

struct rb_root {
	struct rb_node *rb_node;
};

#define rb_left		links.rbe_left
#define rb_right	links.rbe_right
#define rb_entry	container_of
#ifndef SC_SHIM_TREE
#undef RB_ROOT
#define RB_ROOT		{ NULL }
#endif

void rb_link_node_rcu(struct rb_node *node, struct rb_node *parent, struct rb_node **link);
void rb_insert_color(struct rb_node *node, struct rb_root *root);
void rb_erase(struct rb_node *node, struct rb_root *root);
struct rb_node *rb_next(const struct rb_node *node);
struct rb_node *rb_prev(const struct rb_node *node);
