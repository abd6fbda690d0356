/** Three objects pass through two methods that store one in a field of the other. */
public class Lecture {
    static class C {
        C f;
    }

    public static void main(String[] args) {
        C x = new C();
        C y = new C();
        C z = new C();
        m(x, y);
        n(z, x);
        C q = z.f;
        return;
    }

    static void m(C a, C b) {
        n(a, b);
    }

    static void n(C c, C d) {
        c.f = d;
    }
}
