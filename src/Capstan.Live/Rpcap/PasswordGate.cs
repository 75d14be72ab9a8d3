using System.Net;
using System.Security.Cryptography;
using System.Text;

namespace Capstan.Live.Rpcap;

/// <summary>Checks passwords. After a wrong one it judges none from that address for a while, so that more connections do not give more guesses.</summary>
internal sealed class PasswordGate(NetworkCredential credential, TimeProvider clock)
{
    public static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);

    private readonly byte[] _user = Encoding.UTF8.GetBytes(credential.UserName), _password = Encoding.UTF8.GetBytes(credential.Password);
    private readonly bool _takesAnyUser = credential.UserName.Length == 0;
    private readonly Dictionary<IPAddress, long> _failures = [];

    /// <summary>Null if the address must wait, whether the password is right or not.</summary>
    public bool? TryJudge(IPAddress address, byte[] user, byte[] password)
    {
        bool isRight = (IsSame(user, _user) | _takesAnyUser) & IsSame(password, _password);

        // One IPv6 machine can use a whole /64.
        IPAddress origin = address.GetAddressBytes() is { Length: 16 } bytes ? new([.. bytes[..8], .. new byte[8]]) : address;
        lock (_failures)
        {
            foreach ((IPAddress earlier, long at) in _failures)
            {
                if (clock.GetElapsedTime(at) >= Pause)
                    _failures.Remove(earlier);
            }

            if (_failures.ContainsKey(origin))
                return null;
            if (!isRight)
                _failures.Add(origin, clock.GetTimestamp());
            return isRight;
        }
    }

    /// <summary>The time taken follows the guess's length, and so does not give away the secret's. Comparing digests would need OpenSSL.</summary>
    private static bool IsSame(byte[] guess, byte[] secret)
    {
        byte[] repeated = new byte[guess.Length];
        for (int i = 0; i < repeated.Length && secret.Length > 0; i++)
            repeated[i] = secret[i % secret.Length];
        return CryptographicOperations.FixedTimeEquals(guess, repeated) & (guess.Length == secret.Length);
    }
}
