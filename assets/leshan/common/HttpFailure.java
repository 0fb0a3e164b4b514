package windstrip.leshan;

/** Ends a call with this status and a plain-text reason. */
final class HttpFailure extends RuntimeException {
    private static final long serialVersionUID = 1L;

    final int status;

    HttpFailure(int status, String reason) {
        super(reason);
        this.status = status;
    }
}
