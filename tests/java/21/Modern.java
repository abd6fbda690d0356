/** Needs Java 21: pattern switches, record patterns, dynamic constants and virtual threads. */
public class Modern {
    sealed interface Tree permits Leaf, Fork, Special {}

    record Leaf(Object value) implements Tree {}

    record Fork(Tree left, Tree right) implements Tree {}

    enum Special implements Tree { EMPTY, UNKNOWN }

    static class Item {}

    static volatile Object handedOver;

    static Object first(Tree tree) {
        return switch (tree) {
            case Leaf(Item item) when item.hashCode() != 0 -> item;
            case Leaf leaf -> leaf.value();
            case Fork(Leaf(var value), Tree rest) -> value;
            case Fork fork -> first(fork.right());
            case Special.EMPTY -> new Item();
            case Special other -> other;
        };
    }

    public static void main(String[] args) throws Exception {
        Tree leaf = new Leaf(new Item());
        Tree[] trees = {leaf, new Fork(leaf, null), new Fork(Special.UNKNOWN, Special.EMPTY)};
        for (Tree tree : trees) {
            Object found = first(tree);
            handedOver = "found " + found;
        }
        Thread.ofVirtual().start(() -> handedOver = new Item()).join();
        Object received = handedOver;
        return;
    }
}
