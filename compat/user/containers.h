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

static inline void list_splice_tail_init(struct list_head *from, struct list_head *to)
{
	if (list_empty(from))
		return;
	from->next->prev = to->prev;
	to->prev->next = from->next;
	from->prev->next = to;
	to->prev = from->prev;
	INIT_LIST_HEAD(from);
}

#define LIST_HEAD(name)			struct list_head name = { &(name), &(name) }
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

/* One thread holds few ranges at a time, so the interval tree is a plain chain. */
struct rb_root_cached {
	struct rb_node *first;
};

#define RB_ROOT_CACHED ((struct rb_root_cached) {})

#define INTERVAL_TREE_DEFINE(type, member, key, limit, first_of, last_of, scope, name)		\
static_assert(sizeof(((type *)0)->limit) == sizeof(key));					\
scope void name##_insert(typeof(type) *item, struct rb_root_cached *root)			\
{												\
	item->member.rb_right = root->first;							\
	root->first = &item->member;								\
}												\
scope void name##_remove(typeof(type) *item, struct rb_root_cached *root)			\
{												\
	struct rb_node **link = &root->first;							\
												\
	while (*link != &item->member)								\
		link = &(*link)->rb_right;							\
	*link = item->member.rb_right;								\
}												\
scope typeof(type) *name##_search(struct rb_node *at, key first, key last)			\
{												\
	while (at && (first_of(rb_entry(at, type, member)) > last ||				\
		      last_of(rb_entry(at, type, member)) < first))				\
		at = at->rb_right;								\
	return at ? rb_entry(at, type, member) : NULL;						\
}												\
scope typeof(type) *name##_iter_first(struct rb_root_cached *root, key first, key last)		\
{												\
	return name##_search(root->first, first, last);						\
}												\
scope typeof(type) *name##_iter_next(typeof(type) *item, key first, key last)			\
{												\
	return name##_search(item->member.rb_right, first, last);				\
}
