// The program that the files in facts/ describe. Objects and calls are named by their lines.
interface Animal { Object toy(); }
class Cat implements Animal { public Object toy() { Object yarn = new Object(); return yarn; } }
class Dog implements Animal { public Object toy() { Object ball = new Object(); return ball; } }

class Pen {
    Animal guest;
    void put(Animal animal) { this.guest = animal; }
    Animal get() { Animal found = this.guest; return found; }
}

class Shelter {
    public static void main(String[] args) {
        Pen pen = new Pen();
        Animal cat = new Cat();
        Animal dog = new Dog();
        pen.put(cat);
        Animal pet = pen.get();
        Object toy = pet.toy();
    }
}
