// SPDX-License-Identifier: GPL-2.0-only
#define SC_SHIM_TREE
#include "kernel.h"

RB_HEAD(tree, rb_node);

/* Callers search for the place themselves, so nothing is ever compared here. */
static int no_order(const struct rb_node *a, const struct rb_node *b)
{
	return 0;
}

RB_PROTOTYPE(tree, rb_node, links, no_order)
RB_GENERATE(tree, rb_node, links, no_order)

void rb_link_node_rcu(struct rb_node *node, struct rb_node *parent, struct rb_node **link)
{
	RB_SET(node, parent, links);
	*link = node;
}

void rb_insert_color(struct rb_node *node, struct rb_root *root)
{
	struct tree tree = { root->rb_node };

	tree_RB_INSERT_COLOR(&tree, node);
	root->rb_node = RB_ROOT(&tree);
}

void rb_erase(struct rb_node *node, struct rb_root *root)
{
	struct tree tree = { root->rb_node };

	tree_RB_REMOVE(&tree, node);
	root->rb_node = RB_ROOT(&tree);
}

struct rb_node *rb_next(const struct rb_node *node)
{
	return tree_RB_NEXT((struct rb_node *)node);
}

struct rb_node *rb_prev(const struct rb_node *node)
{
	return tree_RB_PREV((struct rb_node *)node);
}
